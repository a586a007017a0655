from binmate.cli import app

app(prog_name="binmate")
