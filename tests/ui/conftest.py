from qgis_fixtures import *  # noqa: F403, I001 (it sets QGIS up, and so comes first)
from exploring import explorer  # noqa: F401
