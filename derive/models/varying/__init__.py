"""A server whose rate depends on the number of jobs present, open or in a closed cycle."""

from derive.models.varying import conditional, diffusion, exact

__all__ = ["conditional", "diffusion", "exact"]
