from .api.allocations import draw as draw
from .api.allocations import greedy as greedy
from .api.allocations import imbalance as imbalance
from .api.allocations import match as match
from .api.allocations import randomization_test as randomization_test
from .api.allocations import randomness as randomness
from .api.loading import load as load
from .api.running import run as run
from .trial.assigning import assign as assign
from .trial.trial import load_trial as load_trial

__version__: str
