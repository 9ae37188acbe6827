"""The table and figures of the yeast paper. No other analysis knows of its cases."""

from efuq.paper.reproduction import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
