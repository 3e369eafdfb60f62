"""Serves one Python task to verk's Worker. It needs Python 3.9 or later, and nothing but the task's own imports."""

from verk_task.command import main

if __name__ == "__main__":
    main()
