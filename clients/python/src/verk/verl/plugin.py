"""Imported by verl in each of its processes. Importing these modules registers what they hold."""

from verk.verl import agent_loop, configs, estimators

__all__ = ["agent_loop", "configs", "estimators"]
