"""A design on a timeline: what a schedule earns, and the most that any schedule could."""

from twin.model.evaluate.evaluation import evaluate, evaluate_all
from twin.model.evaluate.request import Evaluation, Request

__all__ = ["Evaluation", "Request", "evaluate", "evaluate_all"]
