"""One module for each family of analysers. `common` holds the commands that the SCPI families spell alike."""
