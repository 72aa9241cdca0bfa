"""Does a front end beat raw input? Protocols, arms, confounds and the verdict."""
