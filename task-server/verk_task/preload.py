"""Imported by the process that the workers are forked from, so that they all share one import of the task."""

from verk_task import task

task.load()
