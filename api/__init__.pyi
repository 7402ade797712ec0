from .data.chains import ChainSizes as ChainSizes
from .data.errors import InputError as InputError
from .data.examples import example as example
from .data.mixed import MixedData as MixedData
from .data.offspring import OffspringCounts as OffspringCounts
from .data.totals import GenerationTotals as GenerationTotals

__version__: str
