from optiwood.cli import main

main()
