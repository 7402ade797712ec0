"""Which layout the axes of a predictor call for."""

from gwbayes.data.base import Data
from gwbayes.models.axes import CASE, GROUP, TIME, TYPE, Axes
from gwbayes.models.layouts.by_case import ByCase, ByTimeAndCase
from gwbayes.models.layouts.by_group import ByGroup, ByType
from gwbayes.models.layouts.by_group_and_time import ByGroupAndTime
from gwbayes.models.layouts.by_time import ByTime
from gwbayes.models.layouts.layout import Layout
from gwbayes.models.layouts.one_law import OneLaw
from gwbayes.models.layouts.with_habitat import WithHabitat
from gwbayes.models.varying import Crowding, Independent
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.case_regression import DatedRegression
from gwbayes.models.varying.shared_path import GroupPath

# `route_of` refuses a predictor whose axes are not here.
LAYOUTS: dict[Axes, type[Layout]] = {
    (): OneLaw,
    (TIME,): ByTime,
    (GROUP,): ByGroup,
    (GROUP, TIME): ByGroupAndTime,
    (TYPE,): ByType,
    (CASE,): ByCase,
}


def layout_of(varying: Varying, data: Data) -> Layout:
    """Return the layout of a predictor that is bound to `data`."""
    if regression := varying.part(DatedRegression):
        return ByTimeAndCase(varying, data, regression)
    if varying.part(Independent) or varying.part(Crowding):
        return WithHabitat(varying, data)
    if varying.part(GroupPath):
        return ByTime(varying, data)
    return LAYOUTS[varying.axes](varying, data)
