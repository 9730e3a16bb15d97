from podfleet.cli import main

main()
