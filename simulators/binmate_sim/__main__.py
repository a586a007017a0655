from binmate_sim.cli import app

app(prog_name="binmate-sim")
