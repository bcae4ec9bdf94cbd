"""CSV, Excel and XTbML for other programs."""
