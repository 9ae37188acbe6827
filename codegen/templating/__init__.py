"""What both generators share: the Jinja environment, and the common templates and headers."""

from codegen.templating.environment import BANNER, render, renderer

__all__ = ["BANNER", "render", "renderer"]
