from lfgpipe.cli import main

main()
