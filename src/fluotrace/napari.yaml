name: napari-fluotrace
display_name: Fluotrace
