"""The decoders: scikit-learn classifiers of band-passed trials, each of which reduces to a few arrays."""

from calibration.decoders.classifiers import EcocSvm, ShrinkageLda
from calibration.decoders.combined import Combined
from calibration.decoders.encoding import InvertedEncoding, WhitenedEncoding
from calibration.decoders.ridge import CovarianceRidge
from calibration.decoders.spatial import SpatialFilters
from calibration.decoders.tangent import TangentSpace

__all__ = [
    "Combined",
    "CovarianceRidge",
    "EcocSvm",
    "InvertedEncoding",
    "ShrinkageLda",
    "SpatialFilters",
    "TangentSpace",
    "WhitenedEncoding",
]
