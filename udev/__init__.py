"""Makes the rule beside this file a resource of the installed package."""
