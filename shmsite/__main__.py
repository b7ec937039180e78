"""`python -m shmsite` is the `shmsite` command."""

from shmsite.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
