//! The HTML page of plots, drawn from the files that runs leave.
