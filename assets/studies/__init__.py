"""The papers. A module that defines MODEL becomes an asset."""
