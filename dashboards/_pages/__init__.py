"""The pages, in the order of their tabs."""

from dashboards._pages import dispatch, plan, supply, validation, whatif

PAGES = {module.PAGE.slug: module.PAGE for module in (validation, plan, dispatch, supply, whatif)}
