from fsw.cli import main

main()
