#!/usr/bin/env python
"""Django's commands. `shmsite manage` does the same without a checkout."""

import os
import sys

from django.core.management import execute_from_command_line

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "shmsite.settings")
    execute_from_command_line(sys.argv)
