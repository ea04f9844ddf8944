{# The elements of QGIS styles, as Jinja macros. Sizes are in millimetres. #}

{% macro symbol(type, name, class, options) %}
<symbol type="{{ type }}" name="{{ name }}" alpha="1" clip_to_extent="1">
  <layer class="{{ class }}" enabled="1" pass="0" locked="0">
    <Option type="Map">
      {% for key, value in options.items() %}
      <Option type="QString" name="{{ key }}" value="{{ value }}"/>
      {% endfor %}
    </Option>
  </layer>
</symbol>
{% endmacro %}

{% macro rules(items) %}
<rules key="rules">
  {% for item in items %}
  <rule key="rule{{ loop.index0 }}" symbol="{{ loop.index0 }}" label="{{ item.label }}" filter="{{ item.filter }}"/>
  {% endfor %}
</rules>
{% endmacro %}

{% macro aliases(fields) %}
<aliases>
  {% for field, title in fields.items() %}
  <alias field="{{ field }}" name="{{ title }}"/>
  {% endfor %}
</aliases>
{% if "station" in fields %}
<previewExpression>"station"</previewExpression>
{% endif %}
{% endmacro %}

{% macro marker(name, mark, size) %}
{{ symbol("marker", name, "SimpleMarker", {
    "name": "cross_fill" if mark.shape == "cross" else mark.shape,
    "angle": 45 if mark.shape == "cross" else 0,
    "size": (size * mark.scale * {"triangle": 1.3, "cross": 1.6}.get(mark.shape, 1)) | round(2),
    "color": mark.colour,
    "outline_color": mark.outline,
    "outline_width": (size * 0.1) | round(2),
}) }}
{% endmacro %}

{% macro points(marks, size, fields) %}
<renderer-v2 type="RuleRenderer">
  {{ rules(marks) }}
  <symbols>
    {% for mark in marks %}{{ marker(loop.index0, mark, size) }}{% endfor %}
  </symbols>
</renderer-v2>
{{ aliases(fields) }}
<layerGeometryType>0</layerGeometryType>
{% endmacro %}

{% macro points_by_status(marks, size, fields) %}
<renderer-v2 type="categorizedSymbol" attr="status">
  <categories>
    {% for status, mark in marks.items() %}
    <category value="{{ status }}" symbol="{{ loop.index0 }}" label="{{ mark.label }}" render="true"/>
    {% endfor %}
  </categories>
  <symbols>
    {% for mark in marks.values() %}{{ marker(loop.index0, mark, size) }}{% endfor %}
  </symbols>
</renderer-v2>
{{ aliases(fields) }}
<layerGeometryType>0</layerGeometryType>
{% endmacro %}

{% macro zones(fields) %}
<renderer-v2 type="RuleRenderer">
  {{ rules([
      {"label": "Lag rose", "filter": '"sign" > 0'},
      {"label": "Lag fell", "filter": '"sign" < 0'},
  ]) }}
  <symbols>
    {% for line in ("dash", "solid") %}
    {{ symbol("fill", loop.index0, "SimpleFill", {
        "style": "no", "outline_color": "#000000", "outline_width": 0.5, "outline_style": line,
        "joinstyle": "round",
    }) }}
    {% endfor %}
  </symbols>
</renderer-v2>
{{ aliases(fields) }}
<layerGeometryType>2</layerGeometryType>
{% endmacro %}

{% macro bars(label, fields) %}
<renderer-v2 type="RuleRenderer">
  {{ rules([{"label": label, "filter": ""}]) }}
  <symbols>
    {{ symbol("line", 0, "SimpleLine", {"line_color": "#000000", "line_width": 0.6, "capstyle": "flat"}) }}
  </symbols>
</renderer-v2>
{{ aliases(fields) }}
<layerGeometryType>1</layerGeometryType>
{% endmacro %}

{% macro contours(fields) %}
<renderer-v2 type="singleSymbol">
  <symbols>
    {{ symbol("line", 0, "SimpleLine", {"line_color": "#333333", "line_width": 0.2}) }}
  </symbols>
</renderer-v2>
<labeling type="simple">
  <settings>
    <text-style fieldName="round(&quot;level&quot;, 9)" isExpression="1" fontSize="8" fontSizeUnit="Point" textColor="#222222" textOpacity="1">
      <text-buffer bufferDraw="1" bufferSize="0.6" bufferSizeUnits="MM" bufferColor="#ffffff" bufferOpacity="0.8"/>
    </text-style>
    <placement placement="2" placementFlags="9" layerType="LineGeometry" repeatDistance="120" repeatDistanceUnits="MM"/>
    <rendering drawLabels="1" minFeatureSize="12"/>
  </settings>
</labeling>
{{ aliases(fields) }}
<layerGeometryType>1</layerGeometryType>
{% endmacro %}

{% macro raster(stops, suffix, decimals) %}
{% set low, high = stops[0][0], stops[-1][0] %}
<pipe>
  <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="{{ low }}" classificationMax="{{ high }}">
    <minMaxOrigin><limits>None</limits></minMaxOrigin>
    <rastershader>
      <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0" minimumValue="{{ low }}" maximumValue="{{ high }}" labelPrecision="{{ decimals }}">
        {% for value, colour in stops %}
        <item value="{{ value }}" color="{{ colour }}" alpha="255" label="{{ '%.*f' % (decimals, value) }}{{ suffix }}"/>
        {% endfor %}
        <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0" suffix="{{ suffix }}">
          <numericFormat id="basic">
            <Option type="Map">
              <Option type="int" name="decimals" value="{{ decimals }}"/>
              <Option type="bool" name="show_thousand_separator" value="false"/>
            </Option>
          </numericFormat>
        </rampLegendSettings>
      </colorrampshader>
    </rastershader>
  </rasterrenderer>
</pipe>
{% endmacro %}
