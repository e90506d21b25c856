"""`python -m uoms`"""

from uoms._cli import main

main()
