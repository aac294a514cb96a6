from pyorch.cli.main import main

main()
