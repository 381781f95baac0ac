"""Names that a page, a figure or a spreadsheet could take for markup, a number or a formula."""

CASE_NAME = "Kiln </script><img src=x onerror=alert(1)> & Søn"
SITE, TOWN, LIME, MODE = "=hill", "007", "<i>lime", "<b>firing %{x}"
