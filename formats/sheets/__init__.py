"""Text files and spreadsheets: grids of cells, in which a header must be found."""
