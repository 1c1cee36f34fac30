"""The stages of a run, a module each. A stage joins the warehouse to one step of the science."""
