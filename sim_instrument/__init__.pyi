from .faults import FAULTS as FAULTS
from .models import MODELS as MODELS
from .simulator import Simulator as Simulator
