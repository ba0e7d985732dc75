from termhost.cli import main

main(prog_name="termhost")
