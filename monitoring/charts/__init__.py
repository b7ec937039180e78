"""Charts as plain data. `static/js/charts.js` hands them to Plotly."""
