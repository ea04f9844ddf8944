{# A QGIS project, as a Jinja macro. The page of a print layout is A4, in millimetres. #}

{% macro system(crs) %}
<spatialrefsys>
  {% if crs %}
  <wkt>{{ crs.wkt }}</wkt>
  <authid>{{ crs.authid }}</authid>
  {% endif %}
</spatialrefsys>
{% endmacro %}

{% macro ticked(visible) %}checked="Qt::{{ 'Checked' if visible else 'Unchecked' }}"{% endmacro %}

{% macro leaf(entry) %}
<layer-tree-layer id="{{ entry.id }}" name="{{ entry.layer.title }}" source="{{ entry.source }}" providerKey="{{ entry.provider }}" {{ ticked(entry.layer.visible) }} expanded="{{ entry.layer.visible | int }}">
  {% if caller %}{{ caller() }}{% endif %}
</layer-tree-layer>
{% endmacro %}

{% macro place(x, y, width, height) -%}
position="{{ x }},{{ y }},mm" positionOnPage="{{ x }},{{ y }},mm" size="{{ width }},{{ height }},mm" referencePoint="0" visibility="1" opacity="1" background="false" zValue="1"
{%- endmacro %}

{% macro font(points, weight=50) %}Arial,{{ points }},-1,5,{{ weight }},0,0,0,0,0{% endmacro %}

{% macro text(points) %}
<text-style fontFamily="Arial" fontWeight="50" fontSize="{{ points }}" fontSizeUnit="Point" textColor="0,0,0,255" textOpacity="1"/>
{% endmacro %}

{% macro label(id, text, box, face) %}
<LayoutItem type="65641" id="{{ id }}" labelText="{{ text }}" htmlState="0" halign="1" valign="32" marginX="0" marginY="0" {{ place(*box) }}>
  <LabelFont description="{{ face }}" style=""/>
  <FontColor red="0" green="0" blue="0" alpha="255"/>
</LayoutItem>
{% endmacro %}

{% macro layout(sheet, crs) %}
<Layout name="{{ sheet.name }}" units="mm" printResolution="300" worldFileMap="{{ sheet.map_id }}">
  <PageCollection>
    <symbol type="fill" name="" alpha="1">
      <layer class="SimpleFill" enabled="1">
        <Option type="Map">
          <Option type="QString" name="color" value="#ffffff"/>
          <Option type="QString" name="outline_style" value="no"/>
        </Option>
      </layer>
    </symbol>
    <LayoutItem type="65638" size="297,210,mm" position="0,0,mm" positionOnPage="0,0,mm" visibility="1" zValue="0"/>
  </PageCollection>
  <LayoutItem type="65639" id="Map" uuid="{{ sheet.map_id }}" {{ place(12, 24, *sheet.size) }} frame="true" outlineWidthM="0.2,mm" keepLayerSet="true" followPreset="false" mapRotation="0">
    <FrameColor red="0" green="0" blue="0" alpha="255"/>
    <Extent xmin="{{ sheet.extent[0] }}" ymin="{{ sheet.extent[1] }}" xmax="{{ sheet.extent[2] }}" ymax="{{ sheet.extent[3] }}"/>
    <crs>{{ system(crs) }}</crs>
    <LayerSet>
      {% for entry in sheet.entries %}
      <Layer name="{{ entry.layer.title }}" source="{{ entry.source }}" provider="{{ entry.provider }}">{{ entry.id }}</Layer>
      {% endfor %}
    </LayerSet>
    <ComposerMapGrid name="Coordinates" uuid="{{ sheet.map_id }}" show="1" gridStyle="3" intervalX="{{ 2 * sheet.bar.segment_m }}" intervalY="{{ 2 * sheet.bar.segment_m }}" gridFrameStyle="3" gridFrameWidth="1" gridFramePenThickness="0.2" gridFramePenColor="0,0,0,255" showAnnotation="1" annotationFormat="0" annotationPrecision="0" frameAnnotationDistance="1" leftAnnotationPosition="1" bottomAnnotationPosition="1" leftAnnotationDirection="1" topAnnotationDisplay="3" rightAnnotationDisplay="3">
      {{ text(7) }}
    </ComposerMapGrid>
  </LayoutItem>
  {{ label("Title", sheet.title, (12, 10, 273, 12), font(16, 75)) }}
  {{ label("Note", sheet.note, (12, 197, 273, 9), font(8)) }}
  <LayoutItem type="65642" id="Legend" map_uuid="{{ sheet.map_id }}" {{ place(218, 22, 70, 130) }} title="" resizeToContents="1" boxSpace="2" symbolWidth="7" symbolHeight="4" columnCount="1" rasterBorder="0">
    <styles>
      <style name="subgroup" marginTop="4" marginBottom="1"><styleFont description="{{ font(10, 75) }}" style=""/></style>
      <style name="symbol" marginTop="1.5"><styleFont description="{{ font(9) }}" style=""/></style>
      <style name="symbolLabel" marginTop="1.5" marginLeft="2"><styleFont description="{{ font(9) }}" style=""/></style>
    </styles>
    <layer-tree-group>
      {% for entry in sheet.entries | reverse %}
      {% call leaf(entry) %}
      <customproperties>
        <Option type="Map">
          <Option type="QString" name="legend/title-style" value="subgroup"/>
          {% if entry.layer.kind == "raster" %}
          {# The first row of a raster's legend only names its band. #}
          <Option type="QString" name="legend/node-order" value="1"/>
          <Option type="QString" name="legend/symbol-size-1" value="7,40"/>
          {% endif %}
        </Option>
      </customproperties>
      {% endcall %}
      {% endfor %}
    </layer-tree-group>
  </LayoutItem>
  <LayoutItem type="65640" id="North arrow" file=":/images/north_arrows/layout_default_north_arrow.svg" mode="0" mapUuid="{{ sheet.map_id }}" northMode="0" resizeMode="0" svgFillColor="#ffffff" svgBorderColor="#000000" svgBorderWidth="0.2" {{ place(220, 158, 12, 16) }}/>
  <LayoutItem type="65646" id="Scale bar" mapUuid="{{ sheet.map_id }}" style="Single Box" unitType="{{ 'meters' if crs else '<unknown>' }}" unitLabel="{{ sheet.bar.unit }}" numMapUnitsPerScaleBarUnit="{{ sheet.bar.metres_per_unit }}" numUnitsPerSegment="{{ sheet.bar.segment_m }}" numSegments="2" numSegmentsLeft="0" segmentSizeMode="0" height="2" labelBarSpace="1.5" boxContentSpace="1" outlineWidth="0.2" {{ place(218, 180, 70, 10) }}>
    {{ text(9) }}
  </LayoutItem>
</Layout>
{% endmacro %}

{% macro project(name, crs, extent, entries, tree, sheets) %}
<qgis projectname="{{ name }}" version="3.22.0">
  <title>{{ name }}</title>
  <projectCrs>{{ system(crs) }}</projectCrs>
  <layer-tree-group>
    {% for group, branches in tree.items() %}
    <layer-tree-group name="{{ group.title }}" {{ ticked(group.visible) }} expanded="{{ group.visible | int }}">
      {% for subgroup, members in branches.items() %}
      {% if subgroup %}
      {% set ticks = members | map(attribute="layer.visible") | list %}
      <layer-tree-group name="{{ subgroup }}" {{ ticked(true) }} expanded="{{ (true in ticks) | int }}"{% if true in ticks and members[0].layer.kind == "raster" %} mutually-exclusive="1" mutually-exclusive-child="{{ ticks.index(true) }}"{% endif %}>
        {% for entry in members %}{{ leaf(entry) }}{% endfor %}
      </layer-tree-group>
      {% else %}
      {% for entry in members %}{{ leaf(entry) }}{% endfor %}
      {% endif %}
      {% endfor %}
    </layer-tree-group>
    {% endfor %}
  </layer-tree-group>
  {% if extent %}
  <ProjectViewSettings>
    <DefaultViewExtent xmin="{{ extent[0] }}" ymin="{{ extent[1] }}" xmax="{{ extent[2] }}" ymax="{{ extent[3] }}">{{ system(crs) }}</DefaultViewExtent>
  </ProjectViewSettings>
  <mapcanvas name="theMapCanvas">
    <units>meters</units>
    <extent><xmin>{{ extent[0] }}</xmin><ymin>{{ extent[1] }}</ymin><xmax>{{ extent[2] }}</xmax><ymax>{{ extent[3] }}</ymax></extent>
    <rotation>0</rotation>
    <destinationsrs>{{ system(crs) }}</destinationsrs>
  </mapcanvas>
  {% endif %}
  <projectlayers>
    {% for entry in entries %}
    <maplayer type="{{ 'raster' if entry.provider == 'gdal' else 'vector' }}" labelsEnabled="{{ (entry.layer.role == 'contours') | int }}">
      <id>{{ entry.id }}</id>
      <datasource>{{ entry.source }}</datasource>
      <layername>{{ entry.layer.title }}</layername>
      <srs>{{ system(crs) }}</srs>
      <provider>{{ entry.provider }}</provider>
      {{ entry.layer.style | safe }}
    </maplayer>
    {% endfor %}
  </projectlayers>
  <properties>
    <Paths><Absolute type="bool">false</Absolute></Paths>
    <SpatialRefSys><ProjectionsEnabled type="int">1</ProjectionsEnabled></SpatialRefSys>
    <Measure><Ellipsoid type="QString">NONE</Ellipsoid></Measure>
    <Measurement>
      <DistanceUnits type="QString">meters</DistanceUnits>
      <AreaUnits type="QString">m2</AreaUnits>
    </Measurement>
  </properties>
  <Layouts>
    {% for sheet in sheets %}{{ layout(sheet, crs) }}{% endfor %}
  </Layouts>
</qgis>
{% endmacro %}
