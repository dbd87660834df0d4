from .dummies import from_dummies as from_dummies
from .one_sided import from_port_extension as from_port_extension
from .one_sided import from_reflects as from_reflects
from .quality import Quality as Quality
from .quality import data_quality as data_quality
from .removal import Fixtures as Fixtures
from .removal import Report as Report
from .two_x_thru import from_two_x_thru as from_two_x_thru
