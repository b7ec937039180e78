from tests.support.fixtures import *  # noqa: F403
from tests.support.standin import analysed  # noqa: F401
