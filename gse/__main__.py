from gse.cli import main

main()
