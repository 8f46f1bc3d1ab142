"""The decoders: scikit-learn classifiers of band-passed trials, each of which reduces to a few arrays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calibration.decoders.classifiers import EcocSvm, ShrinkageLda
    from calibration.decoders.combined import Combined
    from calibration.decoders.covariance_ridge import CovarianceRidge
    from calibration.decoders.encoding import InvertedEncoding, WhitenedEncoding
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
_MODULES = {
    "Combined": "combined",
    "CovarianceRidge": "covariance_ridge",
    "EcocSvm": "classifiers",
    "InvertedEncoding": "encoding",
    "ShrinkageLda": "classifiers",
    "SpatialFilters": "spatial",
    "TangentSpace": "tangent",
    "WhitenedEncoding": "encoding",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: scikit-learn takes over a second to load, and default training does not need it.
    if name not in __all__:
        raise AttributeError(f"module 'calibration.decoders' has no attribute {name!r}")
    return getattr(import_module(f"calibration.decoders.{_MODULES[name]}"), name)
