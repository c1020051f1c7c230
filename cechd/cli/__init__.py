"""The `cechd` command: parse, call, print.

A module here imports anything heavy inside the command that needs it, so that help and
`cechd status` stay quick.
"""
