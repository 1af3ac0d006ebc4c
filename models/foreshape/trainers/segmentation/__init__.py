"""Chart patterns: found in a history (Chung, Fu, Ng and Luk, 2004), and then watched for live."""

from foreshape.trainers.segmentation.generator import generate
from foreshape.trainers.segmentation.result import Result, Segmentation
from foreshape.trainers.segmentation.segments import Segment
from foreshape.trainers.segmentation.settings import Settings
from foreshape.trainers.segmentation.templates import TEMPLATES, Template, read_templates
from foreshape.trainers.segmentation.training import segment, train

__all__ = [
    "TEMPLATES",
    "Result",
    "Segment",
    "Segmentation",
    "Settings",
    "Template",
    "generate",
    "read_templates",
    "segment",
    "train",
]
