"""A run as a notebook shows it."""

import html

from swrnet.reports.comparison import compare
from swrnet.reports.page import page_html
from swrnet.reports.runs import RunRecord


def notebook_html(run: RunRecord) -> str:
    """The run's page in a frame, which keeps its styles apart from the notebook's."""
    page = html.escape(page_html(compare([run]), image_format="png")[0])
    style = "width: 100%; height: 52rem; border: 0; background: white"
    return f'<iframe sandbox title="swrnet run" style="{style}" srcdoc="{page}"></iframe>'
