"""The dashboard, the report and their figures. The names in `__all__` are public, and every other module is private."""

from dashboards import figures
from dashboards._report import report
from dashboards._server import serve

__all__ = ["figures", "report", "serve"]
