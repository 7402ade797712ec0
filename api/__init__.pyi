from . import laws as laws
from . import priors as priors
from .data.chains import ChainSizes as ChainSizes
from .data.errors import InputError as InputError
from .data.errors import ReliabilityWarning as ReliabilityWarning
from .data.examples import example as example
from .data.mixed import MixedData as MixedData
from .data.offspring import OffspringCounts as OffspringCounts
from .data.reading import read as read
from .data.totals import GenerationTotals as GenerationTotals
from .inference.fitting import fit as fit
from .modelling import AcceptRejectStep as AcceptRejectStep
from .modelling import DirichletWeights as DirichletWeights
from .modelling import DPWeights as DPWeights
from .modelling import GaltonWatson as GaltonWatson
from .modelling import ImputationStep as ImputationStep
from .modelling import ImputedCounts as ImputedCounts
from .modelling import build_model as build_model
from .modelling import extinction_probability as extinction_probability
from .models.simulation import simulate as simulate

__version__: str
