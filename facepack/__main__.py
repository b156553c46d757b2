from facepack.cli import main

main(prog_name="facepack")
