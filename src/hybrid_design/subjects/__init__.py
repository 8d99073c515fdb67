"""From a user's file, DataFrame or array to a Roster. It is the only way in."""
