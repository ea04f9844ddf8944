"""SEG-D as Fairfield and SmartSolo nodes write it, continuous or cut by shot."""
