"""What a result is turned into: data, pictures, pages and exports."""
