"""The pages, in the order of their tabs."""

from dashboards._pages import bill, compare, dispatch, plan, supply, validation, whatif

PAGES = {module.PAGE.slug: module.PAGE for module in (validation, plan, dispatch, bill, supply, compare, whatif)}
