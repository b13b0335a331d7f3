"""Limited processor sharing: at most `limit` jobs share the processor, as behind a concurrency limit; the rest wait."""

from derive.models.lps import in_service, means, quantities

__all__ = ["in_service", "means", "quantities"]
